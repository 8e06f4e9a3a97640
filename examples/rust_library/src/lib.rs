//! A dynamic library with one plugin of each kind that can be loaded.

mod plugins;

frfit_plugin::export!("oscillator", "log_plane", "upper_mean", "restarted_climb", "weighted");
