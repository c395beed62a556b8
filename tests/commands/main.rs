//! The command, run as users run it.

mod advice;
mod audit;
mod dumps;
mod faults;
mod fix;
mod hook;
mod joins;
mod json_documents;
mod limits;
mod logs;
mod payloads;
mod products;
mod reports;
mod single;
mod staged;
mod support;
mod tables;
mod text_logs;
mod xml_logs;
