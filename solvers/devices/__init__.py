"""One library of devices for hubs, homes and bid advice."""
