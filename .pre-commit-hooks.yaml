- id: xvouch
  name: xvouch
  description: Check the XML pairs of xvouch.toml that the commit touches.
  entry: xvouch hook
  language: rust
  # xvouch uses every core itself.
  require_serial: true
  # pre-commit passes no deleted file. With no file at all, every pair is checked.
  always_run: true

- id: xvouch-all
  name: xvouch (all pairs)
  description: Check every XML pair of xvouch.toml.
  entry: xvouch hook
  language: rust
  pass_filenames: false
  always_run: true
