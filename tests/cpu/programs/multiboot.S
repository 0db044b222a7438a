/* Boots a workload on QEMU: long mode, SSE, and the low 128 MiB mapped in 4 KiB pages. */
    .set MAGIC, 0x1badb002
    .set TABLES, 64
    .set PRESENT_WRITABLE, 3

    .section .note.multiboot, "a"
    .align 4
    .long MAGIC, 0, -MAGIC

    .text
    .code32
    .globl boot
boot:
    movl $pdpt + PRESENT_WRITABLE, pml4
    movl $directory + PRESENT_WRITABLE, pdpt
    xor %ecx, %ecx
1:  mov %ecx, %eax
    shl $12, %eax
    or $PRESENT_WRITABLE, %eax
    mov %eax, tables(, %ecx, 8)
    cmp $TABLES, %ecx
    jae 2f
    add $tables, %eax
    mov %eax, directory(, %ecx, 8)
2:  inc %ecx
    cmp $TABLES * 512, %ecx
    jb 1b

    mov $pml4, %eax
    mov %eax, %cr3
    mov $0x620, %eax            /* PAE, OSFXSR, OSXMMEXCPT */
    mov %eax, %cr4
    mov $0xc0000080, %ecx       /* EFER.LME */
    rdmsr
    or $0x100, %eax
    wrmsr
    mov $0x80000023, %eax       /* PG, NE, MP, PE */
    mov %eax, %cr0
    lgdt gdt_pointer
    ljmp $8, $long_mode

    .code64
long_mode:
    mov $stack_top, %esp
    fninit
    call _start

    .section .rodata
    .align 8
gdt:
    .quad 0, 0x00209a0000000000
gdt_pointer:
    .word 15
    .long gdt

    .bss
    .align 4096
pml4:       .skip 4096
pdpt:       .skip 4096
directory:  .skip 4096
tables:     .skip TABLES * 4096
            .skip 2 << 20
stack_top:

    .section .note.GNU-stack, "", @progbits
