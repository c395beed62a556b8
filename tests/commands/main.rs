//! The command, run as users run it.

mod audit;
mod faults;
mod hook;
mod limits;
mod logs;
mod reports;
mod single;
mod support;
mod tables;
mod xml_logs;
