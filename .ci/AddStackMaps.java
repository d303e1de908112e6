/**
 * Rewrites a jar's Java 5 classes as Java 8 ones, with the same code and the stack maps that the
 * later format needs. An ahead-of-time cache leaves out the older classes, and those that use them.
 *
 * <p>Usage: java --class-path COPY_OF_JAR AddStackMaps.java JAR
 */
void main(String[] args) throws IOException {
  try (FileSystem jar = FileSystems.newFileSystem(Path.of(args[0]));
      Stream<Path> files = Files.walk(jar.getPath("/"))) {
    for (Path file : files.filter(each -> each.toString().endsWith(".class")).toList()) {
      ClassModel model = ClassFile.of().parse(Files.readAllBytes(file));
      if (model.majorVersion() < ClassFile.JAVA_6_VERSION) {
        Files.write(file, upgrade(model));
      }
    }
  }
}

byte[] upgrade(ClassModel model) {
  ClassFileVersion java8 = ClassFileVersion.of(ClassFile.JAVA_8_VERSION, 0);
  // A method that is passed through a transform gets its stack maps computed.
  ClassTransform transform =
      ClassTransform.transformingMethodBodies(CodeTransform.ACCEPT_ALL)
          .andThen((out, part) -> out.with(part instanceof ClassFileVersion ? java8 : part));
  return ClassFile.of(ClassFile.StackMapsOption.GENERATE_STACK_MAPS)
      .transformClass(model, transform);
}
