"""An energy community: members pool their devices, and share what that gains."""
