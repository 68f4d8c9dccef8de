"""Options -> plan -> for each tile: positions -> source window -> samples -> writer."""
