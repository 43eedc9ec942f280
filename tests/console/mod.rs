//! The console and the embedded forms.

mod browser;
mod forms;
mod management;
