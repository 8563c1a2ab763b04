import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.net.InetSocketAddress;
import java.nio.channels.SocketChannel;
import java.security.ProtectionDomain;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.ClassVisitor;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.Label;
import org.objectweb.asm.MethodVisitor;
import org.objectweb.asm.Opcodes;

/**
 * A Java agent that turns "listen on every address" into "listen on loopback".
 *
 * <p>The shuffle service and the MapReduce application master have no setting for their address,
 * and this cluster has no authentication. Every socket is bound by one method of the JDK, so that
 * method is given a new first line. Hadoop's classes are not changed.
 */
public final class LoopbackOnly implements ClassFileTransformer, Opcodes {
  private static final String ADDRESS = "java/net/InetAddress";
  private static final String BIND =
      "(Ljava/net/ProtocolFamily;Ljava/io/FileDescriptor;L" + ADDRESS + ";I)V";

  public static void premain(String options, Instrumentation jvm) throws Exception {
    Class<?> net = Class.forName("sun.nio.ch.Net");
    LoopbackOnly agent = new LoopbackOnly();
    jvm.addTransformer(agent, true);
    jvm.retransformClasses(net);
    jvm.removeTransformer(agent);

    // The JVM swallows a transformer's errors. This socket is bound, but never listens.
    try (SocketChannel probe = SocketChannel.open().bind(null)) {
      if (!((InetSocketAddress) probe.getLocalAddress()).getAddress().isLoopbackAddress()) {
        throw new IllegalStateException("cannot keep this Java's ports on loopback; use Java 17");
      }
    }
  }

  @Override
  public byte[] transform(
      ClassLoader loader, String name, Class<?> old, ProtectionDomain domain, byte[] code) {
    if (!"sun/nio/ch/Net".equals(name)) {
      return null;
    }
    ClassWriter writer = new ClassWriter(ClassWriter.COMPUTE_MAXS);
    ClassVisitor editor =
        new ClassVisitor(ASM9, writer) {
          @Override
          public MethodVisitor visitMethod(
              int access, String method, String type, String signature, String[] thrown) {
            MethodVisitor body = super.visitMethod(access, method, type, signature, thrown);
            return method.equals("bind") && type.equals(BIND) ? new FirstLine(body) : body;
          }
        };
    new ClassReader(code).accept(editor, 0);
    return writer.toByteArray();
  }

  /** {@code if (address.isAnyLocalAddress()) address = InetAddress.getLoopbackAddress();} */
  private static final class FirstLine extends MethodVisitor {
    FirstLine(MethodVisitor body) {
      super(ASM9, body);
    }

    @Override
    public void visitCode() {
      super.visitCode();
      Label rest = new Label();
      visitVarInsn(ALOAD, 2);
      visitMethodInsn(INVOKEVIRTUAL, ADDRESS, "isAnyLocalAddress", "()Z", false);
      visitJumpInsn(IFEQ, rest);
      visitMethodInsn(INVOKESTATIC, ADDRESS, "getLoopbackAddress", "()L" + ADDRESS + ";", false);
      visitVarInsn(ASTORE, 2);
      visitLabel(rest);
      visitFrame(F_SAME, 0, null, 0, null);
    }
  }
}
