//! The `pipe` command: the built-in modem as an external engine.

use std::io::{BufRead, IsTerminal, Write};

use anyhow::{Context, Result, ensure};
use eracall_inband::pipe::{Message, Side};
use eracall_inband::{AnsweringPoint, Vehicle};

use super::modem::Modem;
use super::table_file;

/// Runs one side of the built-in modem, speaking the frame pipe on standard input and output.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  eracall-lab inband pipe vehicle < commands.bin > replies.bin")]
pub struct Command {
    side: SideName,
    #[command(flatten)]
    tables: table_file::Choice,
}

#[derive(Clone, clap::ValueEnum)]
enum SideName {
    /// Sends the MSD (the IVS).
    #[value(alias = "ivs")]
    Vehicle,
    /// Asks for the MSD (the PSAP).
    #[value(alias = "psap")]
    Answering,
}

impl Command {
    pub fn run(self) -> Result<()> {
        ensure!(
            !std::io::stdout().is_terminal(),
            "the frame pipe is binary, and meant for a program such as eracalld; see docs/inband.md"
        );
        let tables = self.tables.load()?;
        table_file::warn_of_stand_ins(&tables);
        match self.side {
            SideName::Vehicle => serve(Side::Vehicle, &mut Vehicle::new(&tables)),
            SideName::Answering => serve(Side::Answering, &mut AnsweringPoint::new(&tables)),
        }
    }
}

/// Answers until the host closes the pipe.
fn serve(side: Side, modem: &mut dyn Modem) -> Result<()> {
    let (mut input, mut output) = (std::io::stdin().lock(), std::io::stdout().lock());
    send(&mut output, &Message::Hello(side))?;
    while !input.fill_buf()?.is_empty() {
        match receive(&mut input).context("standard input")? {
            Message::Input(frame) => {
                let reply = modem.process(&frame)?;
                let answer = Message::Output {
                    frame: reply.frame,
                    transmitting: reply.transmitting,
                };
                for message in reply.events.iter().chain([&answer]) {
                    send(&mut output, message)?;
                }
            }
            command => modem.command(command).context("standard input")?,
        }
    }
    Ok(())
}

pub fn send(output: &mut impl Write, message: &Message) -> std::io::Result<()> {
    output.write_all(message.encode(&mut [0; _]))?;
    output.flush()
}

pub fn receive(input: &mut impl BufRead) -> Result<Message> {
    let message = Message::read(|buffer| input.read_exact(buffer));
    Ok(message.context("the pipe ends within a message")??)
}
