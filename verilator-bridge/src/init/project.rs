//! Which modules or entities the sources have, and which files each needs.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use lcdrig_text::InputError;

use super::design::Design;
use super::outline::{Outline, Unit};
use super::sources::{self, File, Kind, folder_of, resolved, shared_depth};
use super::{verilog, vhdl};
use crate::Error;

/// All the sources that the user gave.
pub(super) struct Project<'a> {
    given: &'a [File],
    sources: Vec<Source>,
    /// The sources that define each module, package or interface.
    definitions: BTreeMap<String, BTreeSet<usize>>,
}

struct Source {
    path: PathBuf,
    is_vhdl: bool,
    /// With all that the files that it includes define and use.
    outline: Outline,
    included: Vec<PathBuf>,
    include_dirs: Vec<PathBuf>,
}

/// A module that has ports, and so could be the top.
#[derive(Clone, Copy)]
pub(super) struct Module<'a> {
    source: usize,
    unit: &'a Unit,
    pub file: &'a Path,
    pub is_vhdl: bool,
}

impl<'a> Module<'a> {
    pub fn name(&self) -> &'a str {
        &self.unit.name
    }

    /// The words of its port list, among which are the ports' names.
    pub fn port_words(&self) -> &'a [String] {
        &self.unit.port_words
    }

    pub fn is(&self, other: &Module) -> bool {
        std::ptr::eq(self.unit, other.unit)
    }
}

/// What a top is built from.
#[derive(Default)]
pub(super) struct Files {
    /// In the order in which they must be read.
    pub sources: Vec<PathBuf>,
    pub include_dirs: Vec<PathBuf>,
    /// The data files that it loads, as it names them.
    pub loads: BTreeSet<String>,
    /// Modules that several files define, with the file that was taken.
    pub duplicates: BTreeSet<(String, PathBuf)>,
}

impl<'a> Project<'a> {
    pub fn read(given: &'a [File]) -> Result<Self, InputError> {
        let mut project = Self { given, sources: Vec::new(), definitions: BTreeMap::new() };
        for file in given.iter().filter(|file| matches!(file.kind, Kind::Verilog | Kind::Vhdl)) {
            let (outline, included, include_dirs) = Default::default();
            let mut source =
                Source { path: file.path.clone(), is_vhdl: file.kind == Kind::Vhdl, outline, included, include_dirs };
            project.take_in(&file.path, &mut source)?;
            project.sources.push(source);
        }
        // A file that another includes is read as part of that one.
        let included: BTreeSet<_> = project.sources.iter().flat_map(|source| source.included.clone()).collect();
        project.sources.retain(|source| {
            !included.contains(&resolved(&source.path)) || source.outline.units.iter().any(|unit| unit.is_module)
        });
        for (index, source) in project.sources.iter().enumerate() {
            for unit in &source.outline.units {
                project.definitions.entry(unit.name.clone()).or_default().insert(index);
            }
        }
        Ok(project)
    }

    /// Adds the file at `path` to `source`, and whatever it includes.
    fn take_in(&self, path: &Path, source: &mut Source) -> Result<(), InputError> {
        let text = sources::read(path)?;
        let outline = if source.is_vhdl { vhdl::outline(&text) } else { Outline::of_verilog(&text) };
        for name in &outline.includes {
            let Some(folder) = self.include_dir(name, path) else { continue };
            let file = folder.join(name);
            if !source.included.contains(&resolved(&file)) && resolved(&file) != resolved(&source.path) {
                source.included.push(resolved(&file));
                source.include_dirs.extend(Some(folder).filter(|folder| folder != folder_of(path)));
                self.take_in(&file, source)?;
            }
        }
        let whole = &mut source.outline;
        // A module in an included file is found in that file, if it was given.
        whole.units.extend(outline.units.into_iter().filter(|unit| path == source.path || !unit.is_module));
        whole.uses.extend(outline.uses);
        whole.macros_defined.extend(outline.macros_defined);
        whole.macros_used.extend(outline.macros_used);
        whole.loads.extend(outline.loads);
        Ok(())
    }

    /// The folder from which `name` leads to a file: beside the includer, among those given, or a usual one.
    fn include_dir(&self, name: &str, includer: &Path) -> Option<PathBuf> {
        let beside = folder_of(includer);
        let depth = Path::new(name).components().count();
        let mut given: Vec<_> = self.given.iter().filter(|file| file.path.ends_with(name)).collect();
        given.sort_by_key(|file| Reverse(shared_depth(&file.path, includer)));
        let given = given.into_iter().filter_map(|file| Some(Path::new(".").join(file.path.ancestors().nth(depth)?)));
        let usual = ["include", "inc", "../include", "../inc", "..", "../.."].map(|folder| beside.join(folder));
        [beside.to_owned()].into_iter().chain(given).chain(usual).find(|folder| folder.join(name).is_file())
    }

    pub fn modules(&self) -> impl Iterator<Item = Module<'_>> {
        (0..self.sources.len()).flat_map(|index| self.modules_in(index))
    }

    fn modules_in(&self, index: usize) -> impl Iterator<Item = Module<'_>> {
        let source = &self.sources[index];
        let units = source.outline.units.iter().filter(|unit| unit.is_module && !unit.port_words.is_empty());
        units.map(move |unit| Module { source: index, unit, file: &source.path, is_vhdl: source.is_vhdl })
    }

    /// The modules that `parent` instantiates.
    pub fn children(&self, parent: Module) -> Vec<Module<'_>> {
        let child =
            |name| self.modules_in(*self.homes(name, parent.source).first()?).find(|module| module.name() == name);
        parent.unit.uses.iter().map(String::as_str).filter_map(child).collect()
    }

    /// The modules that nothing instantiates but testbenches.
    pub fn roots(&self, is_testbench: impl Fn(Module) -> bool) -> Vec<Module<'_>> {
        let designs: Vec<_> =
            self.modules().filter(|&module| !is_testbench(module) || self.children(module).is_empty()).collect();
        let used = designs.iter().flat_map(|parent| parent.unit.uses.iter().filter(|name| *name != parent.name()));
        let used: BTreeSet<_> = used.map(String::as_str).collect();
        designs.iter().copied().filter(|module| !used.contains(module.name())).collect()
    }

    /// The sources that define `name`, the nearest to `user` first.
    fn homes(&self, name: &str, user: usize) -> Vec<usize> {
        let homes = self.definitions.get(name).into_iter().flatten().copied();
        self.by_nearness(homes.filter(|&home| self.sources[home].is_vhdl == self.sources[user].is_vhdl), user)
    }

    fn by_nearness(&self, sources: impl Iterator<Item = usize>, user: usize) -> Vec<usize> {
        let mut sources: Vec<_> = sources.collect();
        sources.sort_by_key(|&index| {
            let path = &self.sources[index].path;
            (index != user, Reverse(shared_depth(path, &self.sources[user].path)), path.components().count())
        });
        sources
    }

    pub fn files(&self, top: Module) -> Files {
        let (mut files, mut order) = (Files::default(), Vec::new());
        self.gather(top.source, &mut BTreeSet::new(), &mut order, &mut files);
        let included: BTreeSet<_> = order.iter().flat_map(|source| &source.included).collect();
        // Macros and packages must be read before their first use. The sort keeps their own order.
        order.sort_by_key(|source| !source.outline.units.iter().all(|unit| unit.is_package));
        for source in order {
            files.sources.extend(Some(source.path.clone()).filter(|path| !included.contains(&resolved(path))));
            files.loads.extend(source.outline.loads.iter().cloned());
            for folder in &source.include_dirs {
                if files.include_dirs.iter().all(|known| resolved(known) != resolved(folder)) {
                    files.include_dirs.push(folder.clone());
                }
            }
        }
        files
    }

    /// Puts a source in `order`, after all that it needs.
    fn gather<'s>(&'s self, index: usize, seen: &mut BTreeSet<usize>, order: &mut Vec<&'s Source>, files: &mut Files) {
        if !seen.insert(index) {
            return;
        }
        let outline = &self.sources[index].outline;
        for name in outline.macros_used.difference(&outline.macros_defined) {
            let defines = |&home: &usize| self.sources[home].outline.macros_defined.contains(name);
            let homes = self.by_nearness((0..self.sources.len()).filter(defines), index);
            // A file of nothing but macros is the likeliest home; a testbench that defines it too is not.
            let home = homes.iter().find(|&&home| self.sources[home].outline.units.is_empty()).or(homes.first());
            if let Some(&home) = home.filter(|_| !order.iter().any(|read| read.outline.macros_defined.contains(name))) {
                self.gather(home, seen, order, files);
            }
        }
        for name in &outline.uses {
            let homes = self.homes(name, index);
            if let Some(&home) = homes.first().filter(|_| !homes.iter().any(|home| seen.contains(home))) {
                files.duplicates.extend((homes.len() > 1).then(|| (name.clone(), self.sources[home].path.clone())));
                self.gather(home, seen, order, files);
            }
        }
        order.push(&self.sources[index]);
    }

    pub fn design(&self, top: Module) -> Result<Design, Error> {
        let files = self.files(top);
        if top.is_vhdl {
            return vhdl::design(top.name(), top.file, &files.sources);
        }
        let beside = files.sources.iter().map(|source| folder_of(source).to_owned());
        let search: Vec<_> = files.include_dirs.iter().cloned().chain(beside).collect();
        Ok(Design { text: sources::read(top.file)?, ..verilog::design(top.name(), &files.sources, &search)? })
    }
}
