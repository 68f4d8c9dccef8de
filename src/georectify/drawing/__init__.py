"""Drawing one placed image on one grid."""
