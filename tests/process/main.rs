//! The real binary, as its users meet it.

mod audit;
mod book;
mod console;
mod demo;
mod explain;
mod export;
mod faults;
mod harness;
mod incident;
mod node;
mod recovery;
mod replaying;
mod report;
mod review;
mod rolling;
mod rulings;
mod scenarios;
mod scripts;
mod sealing;
mod shared;
mod strategies;
mod walkthrough;
