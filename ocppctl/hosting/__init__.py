"""HTTP and FTP servers that offer one file, or receive one upload, for one job."""
