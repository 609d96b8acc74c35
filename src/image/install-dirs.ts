// Where an image holds the parts of a program.

/** The pex and its data. */
export const PROGRAM_DIR = "/app";

/** What the pex would unpack. The same in every image, so that images with the same wheels share that layer. */
export const INSTALLATION_DIR = "/opt/pex";

/** The interpreter that a pex carries. */
export const PYTHON_DIR = "/opt/python";
