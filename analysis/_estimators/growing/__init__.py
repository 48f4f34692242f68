"""What `mpo` and `lowrank` share: a model that grows for as long as held-out shots bear it out."""
