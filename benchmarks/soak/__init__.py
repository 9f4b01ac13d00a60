"""Six users queue short runs on three exclusive nodes, while processes and links are broken at random."""
