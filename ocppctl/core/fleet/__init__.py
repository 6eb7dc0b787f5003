"""The state of the site: protocol code reports here, and events and journal rows come out."""
