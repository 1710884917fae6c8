integer main() {
  print "child"; print Getpid(); print Getppid();
  print Delete("child.xsm");
  return 0;
}
