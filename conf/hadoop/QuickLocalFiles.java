import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.attribute.PosixFilePermissions;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.ChecksumFs;
import org.apache.hadoop.fs.DelegateToFileSystem;
import org.apache.hadoop.fs.FsConstants;
import org.apache.hadoop.fs.LocalFileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.RawLocalFileSystem;
import org.apache.hadoop.fs.permission.FsPermission;

/**
 * Hadoop's local file system, setting permissions with a system call.
 *
 * <p>Maven Central has no libhadoop. Without it, Hadoop starts a chmod process for every file,
 * and unpacking an archive of Python packages takes half a minute.
 */
public final class QuickLocalFiles extends LocalFileSystem {
  public QuickLocalFiles() {
    super(new Raw());
  }

  /** The same for Hadoop's other file interface, FileContext, which the node manager uses. */
  public static final class Context extends ChecksumFs {
    public Context(URI uri, Configuration conf) throws IOException, URISyntaxException {
      super(
          new DelegateToFileSystem(FsConstants.LOCAL_FS_URI, new Raw(), conf, "file", false) {
            @Override
            public int getUriDefaultPort() {
              return -1;
            }

            @Override
            public boolean isValidName(String name) {
              return true;
            }
          });
    }
  }

  private static final class Raw extends RawLocalFileSystem {
    @Override
    public void setPermission(Path path, FsPermission mode) throws IOException {
      if (mode.getStickyBit()) {
        super.setPermission(path, mode);
      } else {
        String letters = new FsPermission(mode.toShort()).toString();
        Files.setPosixFilePermissions(
            pathToFile(path).toPath(), PosixFilePermissions.fromString(letters));
      }
    }
  }
}
