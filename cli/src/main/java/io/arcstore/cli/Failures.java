package io.arcstore.cli;

import java.io.FileNotFoundException;
import java.io.UncheckedIOException;
import java.nio.charset.CharacterCodingException;
import java.nio.file.AccessDeniedException;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutionException;

/** Turns what a command threw into one line and an exit status. */
final class Failures {
  private Failures() {}

  /** Returns 2 for a wrong value or a path that names the wrong thing, and 1 for all else. */
  static int exitStatus(Throwable thrown) {
    Throwable failure = unwrap(thrown);
    boolean wrongInput =
        failure instanceof IllegalArgumentException
            || failure instanceof NoSuchFileException
            || failure instanceof FileNotFoundException
            || failure instanceof NotDirectoryException
            || failure instanceof FileAlreadyExistsException;
    return wrongInput ? 2 : 1;
  }

  /** Returns one line that names the cause, even where the exception's message is only a path. */
  static String describe(Throwable thrown) {
    Throwable failure = unwrap(thrown);
    String message = failure.getMessage();
    if (failure instanceof FileSystemException e && e.getReason() == null) {
      message = message + ": " + reason(e);
    } else if (failure instanceof CharacterCodingException) {
      message = "the input is not text in UTF-8";
    } else if (failure instanceof OutOfMemoryError) {
      message = "out of memory: " + message;
    } else if (message == null || message.isBlank()) {
      message = failure.getClass().getSimpleName();
    }
    return oneLine(message);
  }

  /** Joins lines, and hides the control characters that a file's name or contents may hold. */
  static String oneLine(String text) {
    return text.strip().replaceAll("\\s*\\R\\s*", "; ").replaceAll("\\p{Cc}", "?");
  }

  private static String reason(FileSystemException e) {
    if (e instanceof NoSuchFileException) {
      return "no such file or directory";
    } else if (e instanceof AccessDeniedException) {
      return "permission denied";
    } else if (e instanceof NotDirectoryException) {
      return "not a directory";
    } else if (e instanceof FileAlreadyExistsException) {
      return "it exists already";
    } else if (e instanceof DirectoryNotEmptyException) {
      return "the directory is not empty";
    }
    return e.getClass().getSimpleName();
  }

  private static Throwable unwrap(Throwable failure) {
    Throwable cause = failure.getCause();
    boolean wrapper =
        failure instanceof ExecutionException
            || failure instanceof CompletionException
            || (failure instanceof UncheckedIOException
                && String.valueOf(cause).equals(failure.getMessage()));
    return wrapper && cause != null ? unwrap(cause) : failure;
  }
}
