"""What a request brings, what a reply holds, and long jobs cut into requests."""
