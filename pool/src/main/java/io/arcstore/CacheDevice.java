package io.arcstore;

import java.nio.file.Path;

/**
 * An L2ARC device at one moment.
 *
 * @param path the file or block device
 * @param state whether it is in use
 * @param detail why it is in that state, or how it was found at open
 * @param capacity the bytes that it has for blocks
 * @param allocated the bytes that current blocks take
 */
public record CacheDevice(Path path, State state, String detail, long capacity, long allocated) {

  /** Whether a device is in use. */
  public enum State {
    /** It is read and fed. */
    ONLINE,
    /** Its index is being restored. What is restored so far is read. */
    REBUILDING,
    /** It was taken out after repeated errors, or a timeout. */
    FAULTED,
    /**
     * It was never used: it is missing, locked, unreadable, or holds something that is not ours.
     */
    UNAVAILABLE
  }
}
