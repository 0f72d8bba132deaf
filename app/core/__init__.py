"""What every other package stands on: the database, leases, errors, pages, settings and logs."""
