"""Questions that take many solutions: whom to vaccinate, where behaviour changes, what matters."""
