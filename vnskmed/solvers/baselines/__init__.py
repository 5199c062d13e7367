"""The methods that the paper compares with, and adapters to other packages. A file each."""
