//! frfit
