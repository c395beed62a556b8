# xvouch asks git for the changes. pre-commit would pass on no deleted file, and no symbolic link.
- id: xvouch
  name: xvouch
  description: Check the XML pairs of xvouch.toml that the commit touches.
  entry: xvouch hook --staged
  language: rust
  pass_filenames: false
  always_run: true

- id: xvouch-all
  name: xvouch (all pairs)
  description: Check every XML pair of xvouch.toml.
  entry: xvouch hook --staged --all
  language: rust
  pass_filenames: false
  always_run: true
