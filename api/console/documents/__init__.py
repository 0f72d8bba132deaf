"""Forms for documents, built from their input models. `editor.Editor` is the way in."""
