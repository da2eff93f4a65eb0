!> How a block of the 3-D grid is held.
!>
!> Normal stresses are at the centre of cell (k, i, j). Each velocity is on the cell's low face along its own axis, and
!> each shear stress on the edge where two low faces meet. Two cells of halo surround the block.
!>
!> Rows come in groups of LANES, and a group's variables lie together. A sweep then reads a few long streams, which the
!> processor fetches ahead; with a short run per variable it waits on memory, and takes twice as long.
module layout
   use, intrinsic :: iso_c_binding, only: c_int
   use, intrinsic :: iso_fortran_env, only: int32, int64, real32
   implicit none (type, external)
   private
   public :: sp, NEAR, FAR, VELOCITY, ON_Y, OTHERS, FACE, CENTRE, STRAIN_PASS, FORCE_PASS, axis_t, block_t
   public :: prefetch, prefetch_group

   integer, parameter :: sp = real32
   real(sp), parameter :: NEAR = 9.0_sp/8, FAR = 1.0_sp/24  !! the fourth-order stencil
   integer, parameter :: VELOCITY = 1, ON_Y = 2, OTHERS = 3  !! triples: (vx, vy, vz), (xy, yy, yz) and (xx, xz, zz)
   integer, parameter :: FACE = 0, CENTRE = 1, STRAIN_PASS = 1, FORCE_PASS = 2

   type :: axis_t
      !> (cell, 7): the time step over the spacing, and the decay and gain of the PML's convolution, each at faces and
      !> then at centres; and what the sponge leaves of the fields in a step, or by row how much of it acts
      real(sp), pointer, contiguous :: profile(:, :) => null()
      integer, pointer, contiguous :: slot(:) => null()  !! in `past`; 0 outside the PML
      real(sp), pointer, contiguous :: past(:, :, :, :) => null()  !! (3 for each row, i, j, pass), by slot on its axis
   end type axis_t

   type :: block_t
      integer :: groups = 0, nx = 0, ny = 0, bodies = 0
      real(sp), pointer, contiguous :: field(:) => null()  !! (lane, 3, group, -1:nx + 2, -1:ny + 2, triple)
      integer(int32), pointer, contiguous :: material(:, :, :) => null()  !! (lane, word, group; -1:nx + 2, -1:ny + 2)
      type(axis_t) :: axes(3)
      real(sp), pointer, contiguous :: zener(:, :) => null()    !! (decay, gain, instant share; body)
      real(sp), pointer, contiguous :: memory(:, :) => null()   !! (lane, 6, body; lossy group)
      integer, pointer, contiguous :: lossy(:, :, :) => null()  !! (first group, groups, place in `memory`; i, j)
      ! Vertical stencils that stop at the floor or a jump, of which there are few kinds.
      real(sp), pointer, contiguous :: stencils(:, :, :) => null()  !! (lane, 4 nodes; kind, pass)
      integer, pointer, contiguous :: cuts(:, :) => null()  !! (component, group; kind of column): 0, or each's kind
      integer, pointer, contiguous :: kinds(:, :) => null()  !! (i, j)
      ! Terms that fit the horizontal stencils to a sloping floor.
      integer, pointer, contiguous :: terms(:, :, :, :) => null()  !! (first and last, pass, i, j)
      integer, pointer, contiguous :: targets(:) => null()
      integer(int64), pointer, contiguous :: origins(:) => null()
      real(sp), pointer, contiguous :: weights(:) => null()
   end type block_t

   interface
      !> A hint that the caller walks through memory in pieces of so many bytes, and is at this one.
      pure subroutine prefetch(piece, bytes) bind(c, name="pyfilo_prefetch")
         import :: c_int
         implicit none (type, external)
         type(*), intent(in) :: piece
         integer(c_int), value :: bytes
      end subroutine prefetch

      !> The same for a group of rows: its material, three triples, and so many bytes of memory variables.
      pure subroutine prefetch_group(material, a, b, c, memory, bytes) bind(c, name="pyfilo_prefetch_group")
         import :: c_int
         implicit none (type, external)
         type(*), intent(in) :: material, a, b, c, memory
         integer(c_int), value :: bytes
      end subroutine prefetch_group
   end interface

end module layout
