"""Tables of past trials and of patients, read from uploads, files and pasted text."""
