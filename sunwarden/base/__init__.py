"""What every layer stands on: errors, files, spelling, records, and workarounds for libraries."""
