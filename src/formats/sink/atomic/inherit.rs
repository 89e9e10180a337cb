//! What a new file takes over from the one that it replaces.

use std::fs::File;
use std::io;
use std::path::Path;

/// Gives `file` the owner, extended attributes and permissions of the file at `older`, if there is
/// one, as far as the user's rights and the file system allow.
///
/// It fails only if the access control list cannot be carried over. Without its list, a file is
/// open to users whom the list kept out.
pub(super) fn inherit(file: &File, older: &Path) -> io::Result<()> {
    let Ok(metadata) = older.metadata() else { return Ok(()) };
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Apart, since a user may give a file to another group but not to another owner.
        let _ = fchown(file, None, Some(metadata.gid()));
        let _ = fchown(file, Some(metadata.uid()), None);
    }
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    attributes::copy(older, file)?;
    let _ = file.set_permissions(metadata.permissions());
    Ok(())
}

#[cfg(any(target_os = "linux", target_os = "macos"))]
mod attributes {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    use rustix::fs::{XattrFlags, fremovexattr, fsetxattr, getxattr, listxattr};

    const POSIX_ACL: &[u8] = b"system.posix_acl_access";
    const NFS_ACL: &[u8] = b"system.nfs4_acl";
    /// These hold or vouch for the older content.
    const OF_CONTENT: [&[u8]; 4] = [b"security.capability", b"security.ima", b"security.evm", b"com.apple.decmpfs"];
    /// Linux's limit for a value, and for the list of names.
    const MOST_BYTES: usize = 64 << 10;

    pub fn copy(older: &Path, file: &File) -> io::Result<()> {
        // The folder's default list may have given the new file one that the older does not have.
        let _ = fremovexattr(file, POSIX_ACL);

        let mut list = vec![0; MOST_BYTES];
        let length = listxattr(older, &mut list[..]).unwrap_or(0);
        let names = list[..length].split(|&byte| byte == 0);
        let (acls, others): (Vec<_>, Vec<_>) = names
            .filter(|name| !name.is_empty() && !OF_CONTENT.contains(name))
            .partition(|name| [POSIX_ACL, NFS_ACL].contains(name));

        let mut value = vec![0; MOST_BYTES];
        let mut copy_one = |name: &[u8]| {
            let length = getxattr(older, name, &mut value[..])?;
            fsetxattr(file, name, &value[..length], XattrFlags::empty())
        };
        for name in others {
            let _ = copy_one(name);
        }
        // Last, as a list can take away the right to set the others.
        for name in acls {
            match copy_one(name) {
                // NFS names the attribute even where the server keeps no lists.
                Ok(()) | Err(rustix::io::Errno::NOTSUP) => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(())
    }
}
