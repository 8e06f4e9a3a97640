//! Modal analysis for frfit: the modes of a measurement and of a solve, and which belong together.
