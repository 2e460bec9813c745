//! A program that is running, and sockets on loopback to talk to it.

use std::io::{BufRead, BufReader, Read};
use std::net::{SocketAddr, TcpListener, UdpSocket};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU16, Ordering};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use super::{Project, Run};

/// How long a test waits for what has to come.
pub const PATIENCE: Duration = Duration::from_secs(90);

pub struct Live {
    child: Child,
    lines: Receiver<String>,
    seen: String,
}

/// Below the ports that the system hands out, so that nothing takes it while a program is compiled.
pub fn free_address() -> SocketAddr {
    static NEXT: AtomicU16 = AtomicU16::new(0);
    let first = 10_000 + (std::process::id() % 100) as u16 * 200;
    let addresses = std::iter::repeat_with(|| {
        SocketAddr::from(([127, 0, 0, 1], first + NEXT.fetch_add(1, Ordering::Relaxed)))
    });
    addresses
        .into_iter()
        .find(|address| TcpListener::bind(address).is_ok() && UdpSocket::bind(address).is_ok())
        .unwrap()
}

pub fn udp_socket() -> UdpSocket {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket
}

pub fn datagram(socket: &UdpSocket) -> Vec<u8> {
    let mut bytes = vec![0; 65_536];
    let count = socket.recv(&mut bytes).unwrap();
    bytes[..count].to_vec()
}

pub fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

impl Project {
    pub fn start(&self, options: &str) -> Live {
        Live::of(&mut self.command(&format!("run {} --trace json {options}", self.input())))
    }
}

impl Live {
    pub fn of(command: &mut Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (stdout, (sender, lines)) = (BufReader::new(child.stdout.take().unwrap()), channel());
        std::thread::spawn(move || {
            stdout.lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        Self { child, lines, seen: String::new() }
    }

    /// The next line that holds these words.
    #[track_caller]
    pub fn line(&mut self, words: &str) -> String {
        let start = Instant::now();
        while let Some(Ok(line)) =
            PATIENCE.checked_sub(start.elapsed()).map(|rest| self.lines.recv_timeout(rest))
        {
            self.seen += &format!("{line}\n");
            if line.contains(words) {
                return line;
            }
        }
        let run = self.stop();
        panic!(
            "no `{words}` in:\n{}\n{}",
            &run.stdout[..run.stdout.floor_char_boundary(1500)],
            run.stderr
        );
    }

    /// The data at the next occurrence of an event of `App`.
    #[track_caller]
    pub fn next(&mut self, event: &str) -> Value {
        serde_json::from_str::<Value>(&self.line(&format!("\"event\":\"App.{event}\""))).unwrap()["data"].clone()
    }

    pub fn stop(&mut self) -> Run {
        if self.child.try_wait().unwrap().is_none() {
            kill_process(Pid::from_child(&self.child), Signal::TERM).unwrap();
        }
        let mut stderr = String::new();
        self.child.stderr.take().map(|mut pipe| pipe.read_to_string(&mut stderr));
        let stdout =
            self.seen.clone() + &self.lines.iter().map(|line| line + "\n").collect::<String>();
        Run { status: self.child.wait().unwrap().code().unwrap_or(-1), stdout, stderr }
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        self.stop();
    }
}
