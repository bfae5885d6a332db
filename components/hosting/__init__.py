"""All that stands between the network and the page's one callback."""
