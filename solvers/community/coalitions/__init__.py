"""What each coalition of members would gain by pooling, and the shares that follow."""
