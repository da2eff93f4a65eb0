"""What noise and seafloor share: continuous records, cut into segments."""
