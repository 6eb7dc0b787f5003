"""HTTP and FTP servers that lend one file, or take one upload, for one job."""
