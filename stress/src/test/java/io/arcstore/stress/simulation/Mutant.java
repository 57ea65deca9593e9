package io.arcstore.stress.simulation;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.ClassVisitor;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.MethodVisitor;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.Type;

/** Loads its own copy of arcstore, in which one method does nothing or always gives one answer. */
final class Mutant extends ClassLoader {
  private final String victim;
  private final byte[] mutated;

  /**
   * Plants the fault.
   *
   * @param answer what the method returns, if it returns a boolean
   * @throws IllegalArgumentException unless the class has exactly one method of that name
   */
  Mutant(String victim, String method, boolean answer) {
    super(Mutant.class.getClassLoader());
    this.victim = victim;
    var writer = new ClassWriter(ClassWriter.COMPUTE_MAXS);
    var gutter = new Gutter(writer, method, answer);
    new ClassReader(bytesOf(victim)).accept(gutter, 0);
    if (gutter.found != 1) {
      throw new IllegalArgumentException(victim + " has " + gutter.found + " methods " + method);
    }
    mutated = writer.toByteArray();
  }

  @Override
  protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
    if (!name.startsWith("io.arcstore.")) {
      return super.loadClass(name, resolve);
    }
    synchronized (getClassLoadingLock(name)) {
      Class<?> loaded = findLoadedClass(name);
      if (loaded != null) {
        return loaded;
      }
      byte[] bytes = name.equals(victim) ? mutated : bytesOf(name);
      return defineClass(name, bytes, 0, bytes.length);
    }
  }

  private byte[] bytesOf(String name) {
    try (InputStream in = getParent().getResourceAsStream(name.replace('.', '/') + ".class")) {
      if (in == null) {
        throw new IllegalArgumentException("there is no class " + name);
      }
      return in.readAllBytes();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static final class Gutter extends ClassVisitor {
    private final String method;
    private final boolean answer;
    private int found;

    Gutter(ClassVisitor next, String method, boolean answer) {
      super(Opcodes.ASM9, next);
      this.method = method;
      this.answer = answer;
    }

    @Override
    public MethodVisitor visitMethod(
        int access, String name, String descriptor, String signature, String[] exceptions) {
      MethodVisitor body = super.visitMethod(access, name, descriptor, signature, exceptions);
      if (!name.equals(method)) {
        return body;
      }
      found++;
      body.visitCode();
      if (Type.getReturnType(descriptor).equals(Type.VOID_TYPE)) {
        body.visitInsn(Opcodes.RETURN);
      } else {
        body.visitInsn(answer ? Opcodes.ICONST_1 : Opcodes.ICONST_0);
        body.visitInsn(Opcodes.IRETURN);
      }
      body.visitMaxs(0, 0);
      body.visitEnd();
      return null;
    }
  }
}
