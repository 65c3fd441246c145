"""From a member of a family, or a regular decoupling matrix, to verified gains."""
