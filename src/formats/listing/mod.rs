//! The files that a folder or a glob stands for.

mod glob;
mod hive;

use std::collections::HashMap;
use std::fs::FileType;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use self::glob::{Glob, GlobStep};
use crate::error::{Error, Result, TableError};

/// A longer chain of links is taken for a circle, as Linux does.
pub(crate) const MOST_LINKS: usize = 40;

/// One of the files of a table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ListedFile {
    pub path: PathBuf,
    /// How many of the folders above it lie below the one that was given.
    depth: usize,
    /// It was given by itself or reached through a link, so another path may lead to it too.
    may_be_alias: bool,
}

impl ListedFile {
    /// The name and value of each folder `name=value` on the way to it. A null is empty.
    pub fn partition_values(&self) -> Vec<(String, String)> {
        let folders = self.path.ancestors().skip(1).take(self.depth);
        let mut values: Vec<_> = folders.filter_map(|folder| hive::name_and_value(folder.file_name()?)).collect();
        values.reverse();
        values
    }
}

/// A folder is the glob that matches just itself. `None` for any other path that exists, or has no wildcard.
fn glob_of(path: &Path) -> Result<Option<Glob>> {
    match path.symlink_metadata() {
        Ok(_) => Ok(path.is_dir().then(|| Glob { base: path.into(), steps: Vec::new() })),
        Err(_) => Glob::parse(path),
    }
}

/// Whether `path` is a folder or a glob.
pub(crate) fn is_many(path: &Path) -> bool {
    !matches!(glob_of(path), Ok(None))
}

/// The files of `paths`, each once, in byte order. Each folder and glob must have one at least.
pub(crate) fn list(paths: &[PathBuf]) -> Result<Vec<ListedFile>> {
    let mut walk = Walk::default();
    for path in paths {
        let Some(glob) = glob_of(path)? else {
            walk.found.push(ListedFile { path: path.clone(), depth: 0, may_be_alias: true });
            continue;
        };
        let before = walk.found.len();
        if glob.base.as_os_str().is_empty() || glob.base.is_dir() {
            walk.folder(&glob.base, &glob.steps, 0)?;
        }
        if walk.found.len() == before {
            let name = path.display().to_string();
            let message = match glob.steps.is_empty() {
                true => format!("the folder {name} has no file, apart from any whose names start with . or _"),
                false => format!("no file is named {name} or matches it"),
            };
            return Err(TableError::io(&format!("cannot open {name}"), io::Error::new(ErrorKind::NotFound, message))
                .in_file(&name)
                .into());
        }
    }
    let mut files = walk.found;
    files.sort_by(|a, b| a.path.as_os_str().as_encoded_bytes().cmp(b.path.as_os_str().as_encoded_bytes()));
    files.dedup_by(|a, b| a.path == b.path);
    Ok(files)
}

/// The warning for the first two of `files` that are one, as a link such as `latest` makes them.
pub(crate) fn alias_warning(files: &[ListedFile]) -> Option<String> {
    let real = |file: &ListedFile| file.path.canonicalize().ok();
    let mut aliases = HashMap::new();
    let mut candidates = files.iter().filter(|file| file.may_be_alias);
    let pair = candidates.find_map(|file| Some((aliases.insert(real(file)?, file)?, file))).or_else(|| {
        let mut others = files.iter().filter(|file| !file.may_be_alias && !aliases.is_empty());
        others.find_map(|file| Some((*aliases.get(&real(file)?)?, file)))
    });
    pair.map(|(one, other)| {
        format!(
            "{} and {} are one file, so its rows count twice; a glob can leave one out",
            one.path.display(),
            other.path.display()
        )
    })
}

/// Whether a file at `output` would lie within the folder `input`, or within what the glob `input` matches.
pub(crate) fn would_hold(input: &Path, output: &Path) -> bool {
    let Ok(Some(glob)) = glob_of(input) else { return false };
    let Ok(base) = or_here(&glob.base).canonicalize() else { return false };
    // Both as it is named, and where a link of that name leads, though no file may be there yet.
    let in_real_folder = |path: &Path| Some(or_here(path.parent()?).canonicalize().ok()?.join(path.file_name()?));
    let target = |link: &PathBuf| in_real_folder(&link.parent()?.join(link.read_link().ok()?));
    let mut names = std::iter::successors(in_real_folder(output), target).take(MOST_LINKS);
    names.any(|name| name.strip_prefix(&base).is_ok_and(|below| glob.holds(below)))
}

/// Relative paths start from the empty one, which cannot be opened.
fn or_here(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}

fn unreadable(path: &Path, source: io::Error) -> Error {
    let name = or_here(path).display().to_string();
    TableError::io(&format!("cannot open {name}"), source).in_file(&name).into()
}

/// Goes down through folders, of which one is open at a time.
#[derive(Default)]
struct Walk {
    found: Vec<ListedFile>,
    /// Where the links lead that were followed to the current folder.
    links: Vec<PathBuf>,
}

impl Walk {
    /// Adds what `steps` match in `folder`, or with none all that is not hidden. `depth` is that of its files.
    fn folder(&mut self, folder: &Path, steps: &[GlobStep], depth: usize) -> Result<()> {
        let entries = or_here(folder).read_dir().and_then(|entries| {
            entries
                .map(|entry| entry.and_then(|it| Ok((it.file_name(), it.file_type()?))))
                .collect::<io::Result<Vec<_>>>()
        });
        for (name, kind) in entries.map_err(|source| unreadable(folder, source))? {
            for rest in self::glob::after(steps, &name) {
                self.entry(folder.join(&name), kind, rest, depth)?;
            }
        }
        Ok(())
    }

    /// Adds what `steps` match below `path`, or with none `path` itself.
    fn entry(&mut self, path: PathBuf, kind: FileType, steps: &[GlobStep], depth: usize) -> Result<()> {
        let is_wanted = steps.is_empty();
        let target = match kind.is_symlink().then(|| path.metadata()) {
            None => kind,
            Some(Ok(metadata)) => metadata.file_type(),
            Some(Err(source)) if is_wanted => return Err(unreadable(&path, source)),
            Some(Err(_)) => return Ok(()),
        };
        if target.is_dir() && kind.is_symlink() {
            self.linked_folder(&path, steps, depth + 1)
        } else if target.is_dir() {
            self.folder(&path, steps, depth + 1)
        } else {
            let may_be_alias = kind.is_symlink() || !self.links.is_empty();
            self.found.extend(is_wanted.then_some(ListedFile { path, depth, may_be_alias }));
            Ok(())
        }
    }

    fn linked_folder(&mut self, link: &Path, steps: &[GlobStep], depth: usize) -> Result<()> {
        let target = link.canonicalize().map_err(|source| unreadable(link, source))?;
        if self.links.contains(&target) {
            let name = link.display().to_string();
            return Err(TableError::input(format!("{name} is a link that leads in a circle")).in_file(&name).into());
        }
        self.links.push(target);
        self.folder(link, steps, depth)?;
        self.links.pop();
        Ok(())
    }
}

#[cfg(test)]
mod tests;
