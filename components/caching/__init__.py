"""Results kept between requests, in this process and in the shared cache."""
