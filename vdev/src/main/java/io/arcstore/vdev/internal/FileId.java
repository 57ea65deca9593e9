package io.arcstore.vdev.internal;

/**
 * Which file this is, under whatever name. A deleted file's id may be given to a new one.
 *
 * @param volume 0 on the root's own volume; on another, a number derived from where that is
 *     mounted. It is never a device number, since those change hands at a remount.
 * @param inode the file's number on that volume
 */
public record FileId(long volume, long inode) {}
