//! Initial designs for frfit.
