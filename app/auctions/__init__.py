"""An auction's and a result's tables, and who may see what of them. Only `app.lifecycle` changes them."""
