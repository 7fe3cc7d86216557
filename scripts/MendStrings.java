import java.nio.file.*;
import jdk.internal.org.objectweb.asm.*;

/**
 * Warp 10 2.1 takes the characters of a string from a private field that only Java 8 has. This writes copies of
 * the two classes that do so, in which that one read is a call of toCharArray(). All else stays as it was.
 */
public class MendStrings {
  public static void main(String[] args) throws Exception {
    for (String name : new String[] {"io/warp10/continuum/gts/UnsafeString", "org/boon/core/reflection/FastStringUtils$StringImplementation$1"}) {
      ClassWriter writer = new ClassWriter(0);
      new ClassReader(ClassLoader.getSystemResourceAsStream(name + ".class")).accept(new ClassVisitor(Opcodes.ASM6, writer) {
        @Override
        public MethodVisitor visitMethod(int access, String method, String type, String signature, String[] thrown) {
          return new Mender(super.visitMethod(access, method, type, signature, thrown));
        }
      }, 0);
      Path file = Path.of(args[0], name + ".class");
      Files.createDirectories(file.getParent());
      Files.write(file, writer.toByteArray());
    }
  }

  static class Mender extends MethodVisitor {
    Mender(MethodVisitor next) {
      super(Opcodes.ASM6, next);
    }

    @Override
    public void visitMethodInsn(int opcode, String owner, String name, String type, boolean isInterface) {
      if (!owner.equals("sun/misc/Unsafe") || !name.equals("getObject")) {
        super.visitMethodInsn(opcode, owner, name, type, isInterface);
        return;
      }
      // The stack has Unsafe, the string and an offset.
      for (int step : new int[] {Opcodes.POP2, Opcodes.SWAP, Opcodes.POP}) super.visitInsn(step);
      super.visitMethodInsn(Opcodes.INVOKEVIRTUAL, "java/lang/String", "toCharArray", "()[C", false);
    }
  }
}
