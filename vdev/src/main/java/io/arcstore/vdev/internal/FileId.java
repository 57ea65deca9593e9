package io.arcstore.vdev.internal;

/**
 * Which file this is, under whatever name. A deleted file's id may be given to a new one.
 *
 * @param volume 0 on the origin's own file system, whose device number may change with a reboot
 * @param inode the file's number on that volume
 */
public record FileId(long volume, long inode) {}
