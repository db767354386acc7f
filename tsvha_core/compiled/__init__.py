"""The compiled parts that environments and policies share. All of it is internal."""
