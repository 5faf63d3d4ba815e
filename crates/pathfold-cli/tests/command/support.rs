use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub const JOB: &str = r#"{"id": "a", "model": {"type": "black_scholes", "spot": 110, "vol": 0.2, "rate": 0.05}, "product": {"type": "european", "right": "call", "strike": 100, "maturity": 1}, "method": {"paths": 5000}}"#;

/// A folder to run the command in.
pub struct Desk(TempDir);

pub struct Finished {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Desk {
    pub fn with(name: &str, contents: impl AsRef<[u8]>) -> Self {
        let desk = Self(TempDir::new().unwrap());
        std::fs::write(desk.path().join(name), contents).unwrap();
        desk
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap()
    }

    pub fn command(&self, arguments: &str) -> Command {
        #[cfg(unix)]
        heed_ctrl_c();
        let mut command = Command::new(env!("CARGO_BIN_EXE_pathfold"));
        command.current_dir(self.path()).args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Finished {
        finish(&mut self.command(arguments))
    }
}

pub fn finish(command: &mut Command) -> Finished {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Finished {
        status: output.status.code().unwrap(),
        out: text(output.stdout),
        err: text(output.stderr),
    }
}

/// Tests that run in the background ignore SIGINT, and so would the command. It inherits no handler.
#[cfg(unix)]
pub fn heed_ctrl_c() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| {
        let always = std::sync::Arc::new(true.into());
        signal_hook::flag::register_conditional_default(signal_hook::consts::SIGINT, always)
            .unwrap();
    });
}

#[cfg(unix)]
pub fn press_ctrl_c(child: &std::process::Child) {
    send_signal(child, "INT");
}

#[cfg(unix)]
pub fn send_signal(child: &std::process::Child, name: &str) {
    Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap();
}

/// Prices one file to JSON Lines.
pub fn price(name: &str, contents: impl AsRef<[u8]>) -> Finished {
    Desk::with(name, contents).run(&format!("price {name} --format jsonl"))
}

impl Finished {
    pub fn results(&self) -> Vec<Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

/// Box and Muller's normals from SplitMix64.
#[derive(Default)]
pub struct Normals {
    state: u64,
    spare: Option<f64>,
}

impl Normals {
    pub fn uniform(&mut self) -> f64 {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.state ^ (self.state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        (((bits ^ (bits >> 31)) >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    pub fn draw(&mut self) -> f64 {
        self.spare.take().unwrap_or_else(|| {
            let radius = (-2.0 * self.uniform().ln()).sqrt();
            let (sine, cosine) = (std::f64::consts::TAU * self.uniform()).sin_cos();
            self.spare = Some(radius * sine);
            radius * cosine
        })
    }
}
