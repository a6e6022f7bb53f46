//! GHDL, with any of its code generators.

pub(crate) mod entity;
mod top;

use std::fs;
use std::path::PathBuf;
use std::process::{Command, ExitStatus};

use lcdrig_text::{InputError, suggest};

use self::entity::{Text, Types};
use self::top::{SURVEY, Writer};
use super::{Adapter, Built, Job, TOP};
use crate::Error;
use crate::sim::{Dialect, Stop};

pub(super) const RIG: &str = include_str!("lcdrig_rig.vhd");

pub(super) static ADAPTER: Adapter = Adapter {
    command: "ghdl",
    package: "ghdl",
    version_option: "--version",
    build,
    dialect: Dialect { encode: u32::to_ne_bytes, waves_option: "--vcd=/dev/fd/103", plain_option: None, stop },
};

/// Tried in this order.
const STANDARDS: [&str; 2] = ["--std=93c", "--std=08"];
/// What designs that were written for a vendor's tools expect.
const LENIENCE: [&str; 4] = ["-fsynopsys", "-fexplicit", "-frelaxed", "--mb-comments"];

fn build(job: &Job) -> Result<Built, Error> {
    let (description, file) = (job.description, &job.description.file);
    if let Some(memory) = &file.memory {
        let error = description.error(memory.span(), "GHDL cannot reach an array or a signal inside a design");
        return Err(error.help("leave out [memory]; a cell port under [screen] can show what is displayed").into());
    }
    if let Some(name) = file.defines.keys().next() {
        return Err(description
            .error(name.span(), "VHDL has no macros")
            .help("set generics under [parameters]")
            .into());
    }
    let sources: Vec<_> = file.sources.get_ref().iter().map(|name| job.folder.join(name.get_ref())).collect();
    let read = |path: &PathBuf| match fs::read(path) {
        Ok(bytes) => Ok(Text::new(&bytes)),
        Err(error) => Err(InputError::new(format!("cannot read {}: {error}", path.display()))),
    };
    let texts = sources.iter().map(read).collect::<Result<Vec<_>, _>>()?;
    let entities: Vec<_> = texts.iter().flat_map(Text::entities).collect();
    let Some(entity) = entities.iter().rfind(|entity| entity.name.eq_ignore_ascii_case(file.top.get_ref())) else {
        let error = description.error(file.top.span(), format!("the sources have no entity `{}`", file.top));
        return Err(error.help(suggest(file.top.get_ref(), entities.iter().map(|entity| &*entity.name))).into());
    };
    let types = Types::of(&texts);
    let writer = Writer::new(entity, &types, Some(description))?;

    let mut refusals = Vec::new();
    for standard in STANDARDS {
        match build_as(job, standard, &sources, &entity.name, &writer)? {
            Ok(mut built) => {
                let has_default = |name: &String| entity.ports.iter().any(|p| p.name == *name && p.default.is_some());
                built.links.wiring.tied_inputs.retain(|name| !has_default(name));
                return Ok(built);
            }
            Err(said) => refusals.push(said),
        }
    }
    // The standard that the design was written for has less to say.
    let said = refusals.into_iter().min_by_key(|said| (said.contains("08"), said.lines().count())).unwrap_or_default();
    Err(job.refusal(&said).into())
}

/// The inner error is what GHDL said against the design.
fn build_as(
    job: &Job,
    standard: &str,
    sources: &[PathBuf],
    top: &str,
    writer: &Writer,
) -> Result<Result<Built, String>, Error> {
    let mut options = vec![standard.to_owned(), format!("--workdir={}", job.out.display())];
    options.extend(LENIENCE.map(str::to_owned));
    let ghdl = |verb| {
        let mut command = Command::new(job.tool);
        // A component that nothing implements would leave its outputs undefined, far from the cause.
        command.current_dir(job.out).arg(verb).args(&options).args(["-Wno-hide", "-Wbinding", "-Werror=binding"]);
        command
    };
    // The code generators other than mcode make a program.
    let runner = |unit: &str| match job.out.join(unit) {
        program if program.exists() => vec![program.display().to_string()],
        _ => [&[job.tool.display().to_string(), "-r".to_owned()], &options[..], &[unit.to_owned()]].concat(),
    };
    let run = |unit: &str, options: &[&str]| {
        let words = runner(unit);
        let mut command = Command::new(&words[0]);
        command.current_dir(job.folder).args(&words[1..]).args(options);
        command
    };
    let latin_1 = |text: String| text.chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect::<Vec<_>>();
    macro_rules! step {
        ($command:expr) => {
            match job.run($command)? {
                Ok(said) => said,
                Err(said) => return Ok(Err(errors(&said))),
            }
        };
    }

    let own = [job.write("lcdrig_rig.vhd", RIG)?, job.write("lcdrig_survey.vhd", latin_1(writer.survey()))?];
    step!(ghdl("-i").args(sources).args(own));
    // The design first, so that its own errors are not met in what is generated from it.
    step!(ghdl("-m").arg(top));
    step!(ghdl("-m").arg(SURVEY));
    let measured = writer.measured(&step!(&mut run(SURVEY, &[])));
    let links = job.link(&measured.iter().map(|measured| measured.port.clone()).collect::<Vec<_>>(), &[])?;
    let generated = job.write("lcdrig_top.vhd", latin_1(writer.top(job.description, &measured, &links)))?;
    step!(ghdl("-i").arg(generated));
    step!(ghdl("-m").arg(TOP));
    let mut command = runner(TOP);
    command.extend(["--unbuffered", "--ieee-asserts=disable"].map(str::to_owned));
    Ok(Ok(Built { command, links, included: Vec::new() }))
}

/// GHDL's errors, each with the source line and the caret under it.
fn errors(said: &str) -> String {
    let mut is_error = true;
    let lines = said.lines().filter(|line| {
        if line.split(' ').next().is_some_and(|place| place.matches(':').count() >= 2) {
            is_error = !line.contains(":warning:") && !line.ends_with("compilation error");
        }
        is_error
    });
    lines.collect::<Vec<_>>().join("\n")
}

fn stop(output: &str, exit: Option<ExitStatus>, _checks_count: bool) -> Option<Stop> {
    exit?.code()?;
    let time_in = |line: &str| {
        let time = line.rsplit_once('@')?.1;
        let (number, unit) = time.split_at(time.find(|c: char| !c.is_ascii_digit())?);
        let power = ["fs", "ps", "ns", "us", "ms"].iter().position(|known| unit.starts_with(known))?;
        number.parse::<u64>().ok()?.checked_mul(1000u64.pow(power as u32))
    };
    let last = |sign: &str| output.lines().rfind(|line| line.contains(sign));
    if let Some((head, _)) = last(" failure):").and_then(|line| line.split_once(":(")) {
        let place = head.rsplitn(3, ':').last()?;
        return Some(Stop {
            cause: format!("failed an assertion of severity failure at {place}"),
            at_fs: time_in(head),
        });
    }
    if let Some(line) = last("--stop-delta") {
        return Some(Stop { cause: "has a loop of delta cycles that never settles".to_owned(), at_fs: time_in(line) });
    }
    if let Some(line) = last("simulation finished @").or_else(|| last("simulation stopped @")) {
        return Some(Stop { cause: "called `finish` or `stop`".to_owned(), at_fs: time_in(line) });
    }
    let (_, message) = output.lines().find_map(|line| line.split_once(":error:"))?;
    Some(Stop { cause: format!("met a fatal error: {}", message.trim()), at_fs: None })
}
