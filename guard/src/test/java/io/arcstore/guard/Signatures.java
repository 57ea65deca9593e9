package io.arcstore.guard;

import java.io.File;
import java.io.IOException;
import java.lang.reflect.Executable;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.Type;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;

/**
 * Lists what a program can link against: the public types outside {@code internal} packages, with
 * their supertypes and members. A member counts for each type that has it, so it may move up.
 */
final class Signatures {
  private static final String ROOT = "io.arcstore.";

  private Signatures() {}

  static List<String> of(List<ProjectModule> modules) throws IOException, ClassNotFoundException {
    var lines = new ArrayList<String>();
    for (ProjectModule module : modules) {
      for (Path file : module.isLibrary() ? module.files("io") : List.<Path>of()) {
        String name = file.toString().replace(File.separatorChar, '.');
        if (name.endsWith(".class") && !name.contains(".internal.")) {
          String className = name.substring(0, name.lastIndexOf('.'));
          Class<?> type = Class.forName(className, false, Signatures.class.getClassLoader());
          if (isVisible(type)) {
            lines.add(className + " is in " + module.artifact());
            describe(type).forEach(fact -> lines.add(className + " " + fact));
          }
        }
      }
    }
    return lines;
  }

  private static List<String> describe(Class<?> type) {
    var facts = new ArrayList<String>();
    facts.add(type.isInterface() ? "is an interface" : "is a class");
    if (!Modifier.isFinal(type.getModifiers()) && !type.isSealed()) {
      facts.add("can be extended");
    }
    if (type.isInterface()
        && Arrays.stream(type.getMethods())
                .filter(m -> Modifier.isAbstract(m.getModifiers()))
                .count()
            == 1) {
      facts.add("can be a lambda");
    }
    addSupertypes(type, facts);
    for (Executable constructor : type.getConstructors()) {
      facts.add("new" + parameters(constructor));
    }
    for (Method method : type.getMethods()) {
      if (method.getDeclaringClass().getName().startsWith(ROOT) && !method.isSynthetic()) {
        facts.add(
            typed(method.getModifiers(), method.getGenericReturnType())
                + method.getName()
                + parameters(method));
      }
    }
    for (Field field : type.getFields()) {
      if (field.getDeclaringClass().getName().startsWith(ROOT)) {
        facts.add(typed(field.getModifiers(), field.getGenericType()) + field.getName());
      }
    }
    return facts;
  }

  private static void addSupertypes(Class<?> type, List<String> facts) {
    var parents = new ArrayList<Class<?>>(List.of(type.getInterfaces()));
    if (type.getSuperclass() != null && type.getSuperclass() != Object.class) {
      parents.add(type.getSuperclass());
    }
    for (Class<?> parent : parents) {
      if (isVisible(parent)) {
        facts.add("extends " + parent.getName());
      }
      // Another library's own hierarchy differs between its versions, and is not ours to keep.
      if (parent.getName().startsWith(ROOT)) {
        addSupertypes(parent, facts);
      }
    }
  }

  private static String typed(int modifiers, Type type) {
    return (Modifier.isStatic(modifiers) ? "static " : "") + type.getTypeName() + " ";
  }

  private static String parameters(Executable member) {
    String thrown = names(member.getGenericExceptionTypes());
    return "(%s%s)%s"
        .formatted(
            names(member.getGenericParameterTypes()),
            member.isVarArgs() ? "..." : "",
            thrown.isEmpty() ? "" : " throws " + thrown);
  }

  private static String names(Type[] types) {
    return Arrays.stream(types).map(Type::getTypeName).collect(Collectors.joining(", "));
  }

  private static boolean isVisible(Class<?> type) {
    Class<?> outer = type.getEnclosingClass();
    return Modifier.isPublic(type.getModifiers()) && (outer == null || isVisible(outer));
  }
}
